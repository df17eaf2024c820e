<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Command;

use EdgeAuth\Dotkernel\Sync\Outbox;
use EdgeAuth\Dotkernel\Sync\Sender;
use EdgeAuth\Dotkernel\Worker\Refused;
use Symfony\Component\Console\Input\InputInterface;
use Symfony\Component\Console\Output\OutputInterface;

final class SendCommand extends WorkerCommand
{
    public const NAME = 'edge-auth:send';

    public function __construct(private readonly Outbox $outbox, private readonly Sender $sender)
    {
        parent::__construct(self::NAME);
        $this->setDescription('Send the account changes that the Worker has not received yet');
    }

    /** Silent when nothing waits, for cron. */
    protected function perform(InputInterface $input, OutputInterface $output): bool
    {
        $sent = $refusals = 0;
        foreach ($this->outbox->waiting() as $reference) {
            try {
                $this->sender->send($reference);
                $sent++;
            } catch (Refused $refused) {
                self::say($output, "$reference: {$refused->getMessage()}");
                $refusals++;
            }
        }
        if ($sent + $refusals > 0) {
            self::say($output, "$sent sent, $refusals refused.");
        }
        return $refusals === 0;
    }
}
