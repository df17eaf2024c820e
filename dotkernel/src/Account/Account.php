<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Account;

use SensitiveParameter;

/** What the Worker should hold for one of the site's accounts. */
final class Account
{
    /** @param list<string> $roles */
    public function __construct(
        public readonly string $identity,
        #[SensitiveParameter] private readonly string $passwordHash,
        public readonly string $status,
        public readonly array $roles,
    ) {
    }

    /** @return array{password_hash: string, status: string} */
    public function signInFields(): array
    {
        return ['password_hash' => $this->passwordHash, 'status' => $this->status];
    }

    /** @return array{identity: string, roles: list<string>, password_hash: string, status: string} */
    public function fields(): array
    {
        return ['identity' => $this->identity, 'roles' => $this->roles] + $this->signInFields();
    }
}
