<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Command;

use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Settings;
use EdgeAuth\Dotkernel\Sync\Outbox;
use EdgeAuth\Dotkernel\Worker\Refused;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;
use Symfony\Component\Console\Input\InputInterface;
use Symfony\Component\Console\Output\OutputInterface;

final class InstallCommand extends WorkerCommand
{
    public const NAME = 'edge-auth:install';

    public function __construct(
        private readonly Settings $settings,
        private readonly Outbox $outbox,
        private readonly WorkerAccounts $worker,
    ) {
        parent::__construct(self::NAME);
        $this->setDescription('Create the table of unsent changes, and check the settings against the Worker');
    }

    protected function perform(InputInterface $input, OutputInterface $output): bool
    {
        self::say($output, $this->outbox->install() ? 'Created the outbox table.' : 'The outbox table exists.');
        $this->settings->originSecrets();
        $this->settings->allowsDirect();
        foreach (Kind::cases() as $kind) {
            $this->settings->entityClass($kind->value);
            try {
                $this->worker->all($kind)->current();
            } catch (Refused $refused) {
                self::say($output, "{$refused->getMessage()} The client needs manage_{$kind->value}s.");
                return false;
            }
        }
        if ($this->worker->resetsPasswordsByMail()) {
            self::say($output, 'The Worker sends mail, so it resets passwords for addresses that the site never '
                . 'approved. Remove MAIL_FROM and MAIL_WEBHOOK from its settings.');
            return false;
        }
        self::say($output, "The site may manage users and admins at {$this->settings->url()}.");
        return true;
    }
}
