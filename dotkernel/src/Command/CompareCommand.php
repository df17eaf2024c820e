<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Command;

use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Sync\Comparison;
use EdgeAuth\Dotkernel\Sync\Difference;
use EdgeAuth\Dotkernel\Sync\Fix;
use EdgeAuth\Dotkernel\Sync\Outbox;
use EdgeAuth\Dotkernel\Sync\Sender;
use EdgeAuth\Dotkernel\Worker\Refused;
use Generator;
use InvalidArgumentException;
use Symfony\Component\Console\Helper\ProgressBar;
use Symfony\Component\Console\Input\InputInterface;
use Symfony\Component\Console\Input\InputOption;
use Symfony\Component\Console\Output\NullOutput;
use Symfony\Component\Console\Output\OutputInterface;

final class CompareCommand extends WorkerCommand
{
    public const NAME = 'edge-auth:compare';

    private const FIXED = 'fixed';

    public function __construct(
        private readonly Accounts $accounts,
        private readonly Comparison $comparison,
        private readonly Outbox $outbox,
        private readonly Sender $sender,
    ) {
        parent::__construct(self::NAME);
        $this->setDescription("Compare the site's users and admins with the Worker's")
            ->addOption('mend', null, InputOption::VALUE_NONE, "Give the Worker the site's state")
            ->addOption('delete-extra', null, InputOption::VALUE_NONE, 'With --mend: delete what only the Worker has');
    }

    protected function perform(InputInterface $input, OutputInterface $output): bool
    {
        if ($input->getOption('delete-extra') && ! $input->getOption('mend')) {
            throw new InvalidArgumentException('--delete-extra needs --mend.');
        }
        $total = array_sum(array_map($this->accounts->count(...), Kind::cases()));
        $progress = new ProgressBar($output->isDecorated() ? $output : new NullOutput(), $total);
        $found = $fixed = 0;
        foreach ($this->differences($progress) as $difference) {
            $outcome = $input->getOption('mend') ? $this->fix($difference, $input) : null;
            $found++;
            $fixed += (int) ($outcome === self::FIXED);
            $progress->clear();
            $line = "$difference->reference ($difference->identity): $difference->description";
            self::say($output, $outcome === null ? $line : "$line; $outcome");
        }
        $progress->clear();
        self::say($output, "$total accounts compared: $found differences, $fixed fixed.");
        return $found === $fixed;
    }

    /** @return Generator<Difference> */
    private function differences(ProgressBar $progress): Generator
    {
        foreach (Kind::cases() as $kind) {
            // First, since these may hold identities that the others need.
            yield from $this->comparison->onlyInWorker($kind);
            foreach ($this->accounts->all($kind) as $reference) {
                yield from array_filter([$this->comparison->differenceOf($reference)]);
                $progress->advance();
            }
        }
    }

    private function fix(Difference $difference, InputInterface $input): string
    {
        if ($difference->fix === Fix::Manual) {
            return 'a superuser of the Worker must be changed there';
        }
        if ($difference->fix === Fix::DeleteExtra && ! $input->getOption('delete-extra')) {
            return 'kept without --delete-extra';
        }
        $this->outbox->add($difference->reference);
        try {
            $this->sender->send($difference->reference);
            return self::FIXED;
        } catch (Refused $refused) {
            return "not fixed. {$refused->getMessage()}";
        }
    }
}
