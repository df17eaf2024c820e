<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use EdgeAuth\Dotkernel\Account\Account;
use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Account\Reference;
use EdgeAuth\Dotkernel\Worker\Refused;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;
use Generator;

/** Finds where the two sides differ, a page at a time. */
final class Comparison
{
    public function __construct(private readonly Accounts $accounts, private readonly WorkerAccounts $worker)
    {
    }

    /** @return Generator<Difference> */
    public function onlyInWorker(Kind $kind): Generator
    {
        foreach ($this->worker->all($kind) as $held) {
            $reference = new Reference($kind, $held['id']);
            if ($this->accounts->find($reference) !== null) {
                continue;
            }
            $isSuperuser = WorkerAccounts::isSuperuser($held);
            if ($this->accounts->hasRow($reference)) {
                $fix = $isSuperuser ? Fix::Manual : Fix::Send;
                yield new Difference($reference, $held['identity'], 'deleted on the site', $fix);
            } elseif (! $isSuperuser) {
                // A superuser without a row is taken for an operator of the Worker.
                yield new Difference($reference, $held['identity'], 'only in the Worker', Fix::DeleteExtra);
            }
        }
    }

    public function differenceOf(Reference $reference): ?Difference
    {
        $account = $this->accounts->find($reference);
        if ($account === null) {
            return null;
        }
        $held = $reference->kind === Kind::Admin ? $this->worker->find($reference) : null;
        $isSuperuser = WorkerAccounts::isSuperuser($held);
        $description = $isSuperuser ? self::describeSuperuser($account, $held) : $this->describe($reference, $account);
        $fix = $isSuperuser ? Fix::Manual : Fix::Send;
        return $description === null ? null : new Difference($reference, $account->identity, $description, $fix);
    }

    private function describe(Reference $reference, Account $account): ?string
    {
        try {
            $preview = $this->worker->preview($reference, $account);
        } catch (Refused $refused) {
            return $refused->getMessage();
        }
        return $preview['created'] ? 'missing in the Worker' : self::differsIn($preview['changed']);
    }

    /**
     * The site may not ask whether a superuser's hash matches.
     *
     * @param array{identity: string, status: string, roles: list<string>} $held
     */
    private static function describeSuperuser(Account $account, array $held): ?string
    {
        return self::differsIn(array_keys(array_filter([
            'identity' => $held['identity'] !== $account->identity,
            'roles' => Accounts::workerRoles(Kind::Admin, $held['roles']) !== $account->roles,
            'status' => $held['status'] !== $account->status,
        ])));
    }

    /** @param list<string> $fields */
    private static function differsIn(array $fields): ?string
    {
        return $fields === [] ? null : 'differs in ' . implode(', ', $fields);
    }
}
