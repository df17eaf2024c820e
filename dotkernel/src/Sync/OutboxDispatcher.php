<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use EdgeAuth\Dotkernel\Account\Reference;
use EdgeAuth\Dotkernel\Worker\Refused;
use Generator;
use Throwable;

/** Sends queued changes after a flush or a request. They are committed by then, so a failure is only logged. */
final class OutboxDispatcher
{
    private const RETRIES_PER_REQUEST = 3;
    private const PAUSE_SECONDS = 15;

    /** @var array<string, Reference> */
    private array $flushed = [];
    private bool $sendsAtExit = false;
    /** A script that flushes a thousand times must not wait for a thousand timeouts. */
    private int $pausedUntil = 0;

    public function __construct(private readonly Outbox $outbox, private readonly Sender $sender)
    {
    }

    /** @param array<string, Reference> $flushed */
    public function dispatch(array $flushed): void
    {
        $this->flushed += $flushed;
        if ($this->outbox->inTransaction() && ! $this->sendsAtExit) {
            // Doctrine has no event for the end of an outer transaction.
            register_shutdown_function(fn () => $this->sendEach($this->takeCommitted()));
            $this->sendsAtExit = true;
        }
        $this->sendEach($this->takeCommitted());
    }

    public function afterRequest(): void
    {
        $this->sendEach($this->takeCommitted());
        $this->sendEach($this->outbox->claimOverdue(self::RETRIES_PER_REQUEST));
    }

    /** @return Generator<Reference> Without those that were rolled back, which have no row. */
    private function takeCommitted(): Generator
    {
        [$flushed, $this->flushed] = [$this->flushed, []];
        foreach ($flushed as $reference) {
            if ($this->outbox->rowsOf($reference) !== []) {
                yield $reference;
            }
        }
    }

    /** @param Generator<Reference> $references Not started unless they can be sent. */
    private function sendEach(Generator $references): void
    {
        if ($this->outbox->inTransaction() || time() < $this->pausedUntil) {
            return;
        }
        try {
            foreach ($references as $reference) {
                try {
                    $this->sender->send($reference);
                } catch (Refused $refused) {
                    error_log("edge-auth: $reference stays queued. {$refused->getMessage()}");
                }
            }
        } catch (Throwable $failure) {
            $this->pausedUntil = time() + self::PAUSE_SECONDS;
            error_log("edge-auth: account changes stay queued. {$failure->getMessage()}");
        }
    }
}
