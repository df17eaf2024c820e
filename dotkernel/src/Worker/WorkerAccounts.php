<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Worker;

use EdgeAuth\Dotkernel\Account\Account;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Account\Reference;
use Generator;
use SensitiveParameter;

/** The accounts that the Worker holds. Every method may throw Refused or Unreachable. */
final class WorkerAccounts
{
    private const PAGE_ROWS = 200;

    public function __construct(private readonly Connection $connection)
    {
    }

    /** @param array<string, mixed> $fields */
    public function put(Reference $reference, #[SensitiveParameter] array $fields): void
    {
        $this->connection->call('PUT', self::path($reference), $fields);
    }

    /** @param array<string, mixed> $fields */
    public function patch(Reference $reference, #[SensitiveParameter] array $fields): void
    {
        $this->callIfThere('PATCH', $reference, $fields);
    }

    public function delete(Reference $reference): void
    {
        $this->callIfThere('DELETE', $reference);
    }

    /** @return array{id: string, identity: string, status: string, roles: list<string>}|null */
    public function find(Reference $reference): ?array
    {
        return $this->callIfThere('GET', $reference);
    }

    /** @return array{created: bool, changed: list<string>} What `put` would do. */
    public function preview(Reference $reference, Account $account): array
    {
        return $this->connection->call('PUT', self::path($reference) . '?dry_run=true', $account->fields());
    }

    public function holderOf(Kind $kind, string $identity): ?Reference
    {
        $id = $this->list($kind, ['identity' => $identity])['items'][0]['id'] ?? null;
        return $id === null ? null : new Reference($kind, $id);
    }

    /** @return Generator<array{id: string, identity: string, status: string, roles: list<string>}> */
    public function all(Kind $kind): Generator
    {
        $cursor = null;
        do {
            $page = $this->list($kind, ['limit' => self::PAGE_ROWS, 'cursor' => $cursor]);
            yield from $page['items'];
            $cursor = $page['next_cursor'];
        } while ($cursor !== null);
    }

    public function resetsPasswordsByMail(): bool
    {
        return $this->connection->serves('/security/account/reset');
    }

    /** @param array{roles: list<string>}|null $held */
    public static function isSuperuser(?array $held): bool
    {
        return in_array('superuser', $held['roles'] ?? [], true);
    }

    /**
     * @param array<string, int|string|null> $query
     * @return array<string, mixed>
     */
    private function list(Kind $kind, array $query): array
    {
        $encoded = http_build_query($query, '', '&', PHP_QUERY_RFC3986);
        return $this->connection->call('GET', "{$kind->value}s?$encoded");
    }

    /**
     * @param array<string, mixed>|null $body
     * @return array<string, mixed>|null
     */
    private function callIfThere(string $method, Reference $account, #[SensitiveParameter] ?array $body = null): ?array
    {
        try {
            return $this->connection->call($method, self::path($account), $body);
        } catch (Refused $refused) {
            return $refused->getCode() === Refused::NOT_FOUND ? null : throw $refused;
        }
    }

    private static function path(Reference $reference): string
    {
        return "{$reference->kind->value}s/" . rawurlencode($reference->id);
    }
}
