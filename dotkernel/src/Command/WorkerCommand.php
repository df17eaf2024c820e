<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Command;

use Exception;
use Symfony\Component\Console\Command\Command;
use Symfony\Component\Console\Input\InputInterface;
use Symfony\Component\Console\Output\OutputInterface;

/** Dotkernel's bin/cli.php can turn an exception into the exit code 0, which cron would take for success. */
abstract class WorkerCommand extends Command
{
    /** Whether all is well. */
    abstract protected function perform(InputInterface $input, OutputInterface $output): bool;

    protected function execute(InputInterface $input, OutputInterface $output): int
    {
        try {
            return $this->perform($input, $output) ? self::SUCCESS : self::FAILURE;
        } catch (Exception $failure) {
            self::say($output, "Stopped. {$failure->getMessage()}");
            return self::FAILURE;
        }
    }

    /** People choose their identities, so neither the console's tags nor a terminal's codes may act. */
    protected static function say(OutputInterface $output, string $line): void
    {
        $plain = preg_replace('/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/u', '?', $line) ?? addcslashes($line, "\0..\37\177..\377");
        $output->writeln($plain, OutputInterface::OUTPUT_RAW);
    }
}
