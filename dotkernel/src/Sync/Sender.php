<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use EdgeAuth\Dotkernel\Account\Account;
use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Account\Reference;
use EdgeAuth\Dotkernel\Worker\Refused;
use EdgeAuth\Dotkernel\Worker\Unreachable;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;

/** Makes the Worker's copy of one account equal to the committed one. Not for use inside a transaction. */
final class Sender
{
    public function __construct(
        private readonly Accounts $accounts,
        private readonly Outbox $outbox,
        private readonly WorkerAccounts $worker,
    ) {
    }

    /** @throws Refused|Unreachable The account then stays in the outbox. */
    public function send(Reference $reference): void
    {
        try {
            $this->sendOrMakeRoom($reference);
        } catch (Refused | Unreachable $failure) {
            $this->outbox->postpone($reference, $failure->getMessage(), $failure instanceof Refused);
            throw $failure;
        }
    }

    private function sendOrMakeRoom(Reference $reference): void
    {
        try {
            $this->settle($reference);
        } catch (Refused $refused) {
            $holder = $refused->getCode() === Refused::CONFLICT ? $this->formerHolder($reference) : null;
            if ($holder === null) {
                throw $refused;
            }
            $this->outbox->add($holder);
            // Not straight to its new identity, which may be taken too, as when two accounts swap.
            $this->inTurn($holder, fn () => $this->worker->patch($holder, ['identity' => "moved-$holder->id"]));
            // Again, in case another process sent the holder meanwhile and settled the row above.
            $this->outbox->add($holder);
            $this->settle($reference);
            $this->sendOrMakeRoom($holder);
        }
    }

    private function settle(Reference $reference): void
    {
        $rows = $this->outbox->rowsOf($reference);
        $this->inTurn($reference, fn (?Account $account) => $this->write($reference, $account));
        $this->outbox->remove($rows);
    }

    /**
     * The lock orders calls that get an answer. One that times out, or whose process dies, may still
     * arrive after a later one; the repeat is committed beforehand and stays for that case.
     *
     * @param callable(?Account): void $call
     */
    private function inTurn(Reference $reference, callable $call): void
    {
        $repeat = $this->outbox->addRepeat($reference);
        try {
            $this->accounts->whileLocked($reference, $call);
        } catch (Refused $refused) {
            $this->outbox->remove([$repeat]);
            throw $refused;
        } catch (Unreachable $unreachable) {
            $this->outbox->dropRepeatsBefore($reference, $repeat);
            throw $unreachable;
        }
        $this->outbox->remove([$repeat]);
    }

    private function write(Reference $reference, ?Account $account): void
    {
        if ($account === null) {
            $this->worker->delete($reference);
            return;
        }
        try {
            $this->worker->put($reference, $account->fields());
        } catch (Refused $refused) {
            if (in_array($refused->getCode(), [Refused::INVALID, Refused::CONFLICT], true)) {
                $this->endOldPassword($reference, $account);
                $this->dropOldRoles($reference, $account);
            }
            throw $refused;
        }
    }

    /** A role or an identity that the Worker refuses must not keep an old password or status alive. */
    private function endOldPassword(Reference $reference, Account $account): void
    {
        try {
            $this->worker->patch($reference, $account->signInFields());
        } catch (Refused $refused) {
            if ($refused->getCode() === Refused::INVALID) {
                $this->worker->patch($reference, ['status' => 'inactive']);
            }
        }
    }

    /** Nor a role that the site has taken away. */
    private function dropOldRoles(Reference $reference, Account $account): void
    {
        $held = $this->worker->find($reference)['roles'] ?? [];
        $kept = array_values(array_intersect($held, $account->roles));
        if ($kept !== $held) {
            $this->worker->patch($reference, ['roles' => $kept]);
        }
    }

    /** An account of the site's that has given up this identity, without the Worker knowing yet. */
    private function formerHolder(Reference $reference): ?Reference
    {
        $identity = $this->accounts->find($reference)?->identity;
        $holder = $identity === null ? null : $this->worker->holderOf($reference->kind, $identity);
        if ($holder === null || $holder->id === $reference->id) {
            return null;
        }
        $account = $this->accounts->find($holder);
        if ($account === null) {
            return $this->accounts->hasRow($holder) || $this->outbox->rowsOf($holder) !== [] ? $holder : null;
        }
        // PostgreSQL can hold two spellings of what is one identity to the Worker.
        return $this->worker->holderOf($holder->kind, $account->identity)?->id === $holder->id ? null : $holder;
    }
}
