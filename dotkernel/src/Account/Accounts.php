<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Account;

use BackedEnum;
use Doctrine\DBAL\LockMode;
use Doctrine\DBAL\Types\ConversionException;
use Doctrine\DBAL\Types\Type;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Mapping\ClassMetadata;
use Doctrine\ORM\QueryBuilder;
use EdgeAuth\Dotkernel\Settings;
use Generator;

/** Reads the site's accounts as columns, because a loaded entity may be stale or hold unsaved changes. */
final class Accounts
{
    /** Versions before 5.3 mark a deleted user with `isDeleted`, later ones with the status. */
    public const FIELDS = ['identity', 'password', 'status', 'isDeleted'];
    public const ROLES = 'roles';

    private const PAGE_ROWS = 500;

    public function __construct(
        private readonly EntityManagerInterface $entityManager,
        private readonly Settings $settings,
    ) {
    }

    public function referenceOf(?object $entity): ?Reference
    {
        foreach (Kind::cases() as $kind) {
            if (is_a($entity, $this->settings->entityClass($kind->value))) {
                return new Reference($kind, current($this->metadata($kind)->getIdentifierValues($entity)));
            }
        }
        return null;
    }

    /** The account that Dotkernel finds for this identity, under the database's collation. */
    public function holderOf(Kind $kind, string $identity): ?Reference
    {
        $query = $this->ids($kind)->where('a.identity = :identity')->setParameter('identity', $identity);
        $id = $query->getQuery()->getArrayResult()[0]['id'] ?? null;
        return $id === null ? null : new Reference($kind, $id);
    }

    /** Also true for an account that is marked as deleted. */
    public function hasRow(Reference $reference): bool
    {
        return $this->canBeStored($reference) && $this->one($reference)->getQuery()->getArrayResult() !== [];
    }

    /** Null if the account is deleted or never existed. */
    public function find(Reference $reference): ?Account
    {
        if (! $this->canBeStored($reference)) {
            return null;
        }
        $query = $this->one($reference)->leftJoin('a.' . self::ROLES, 'r')->select('r.name AS role');
        foreach (array_filter(self::FIELDS, $this->metadata($reference->kind)->hasField(...)) as $field) {
            $query->addSelect("a.$field");
        }
        $rows = $query->getQuery()->getArrayResult();
        $status = $rows === [] || ($rows[0]['isDeleted'] ?? false) ? 'deleted' : self::text($rows[0]['status']);
        if ($status === 'deleted') {
            return null;
        }
        return new Account(
            self::text($rows[0]['identity']),
            self::text($rows[0]['password']),
            in_array($status, ['active', 'pending'], true) ? $status : 'inactive',
            self::workerRoles($reference->kind, array_map(self::text(...), array_column($rows, 'role'))),
        );
    }

    /**
     * Calls `$use` with the committed state, and keeps writers and other such callers waiting meanwhile.
     *
     * @param callable(?Account): void $use
     */
    public function whileLocked(Reference $reference, callable $use): void
    {
        $this->entityManager->getConnection()->transactional(function () use ($reference, $use): void {
            if ($this->canBeStored($reference)) {
                $this->one($reference)->getQuery()->setLockMode(LockMode::PESSIMISTIC_WRITE)->getArrayResult();
            }
            $use($this->find($reference));
        });
    }

    public function count(Kind $kind): int
    {
        return (int) $this->ids($kind)->select('COUNT(a)')->getQuery()->getSingleScalarResult();
    }

    /** @return Generator<Reference> */
    public function all(Kind $kind): Generator
    {
        $query = $this->ids($kind)->orderBy($this->idColumn($kind))->setMaxResults(self::PAGE_ROWS);
        while ($ids = array_column($query->getQuery()->getArrayResult(), 'id')) {
            foreach ($ids as $id) {
                yield new Reference($kind, $id);
            }
            $query->where($this->idColumn($kind) . ' > :last')->setParameter('last', end($ids), $this->idType($kind));
        }
    }

    /**
     * A superuser of the Worker controls its clients and its other superusers, so a site cannot make one.
     *
     * @param list<string> $names
     * @return list<string>
     */
    public static function workerRoles(Kind $kind, array $names): array
    {
        $lowered = static fn (string $name): string => $kind === Kind::Admin && $name === 'superuser' ? 'admin' : $name;
        $roles = array_unique(array_map($lowered, array_diff($names, [''])));
        sort($roles, SORT_STRING);
        return $roles;
    }

    /** v4's column type throws on any but a time-based UUID, and the Worker makes others. */
    private function canBeStored(Reference $reference): bool
    {
        $platform = $this->entityManager->getConnection()->getDatabasePlatform();
        try {
            Type::getType($this->idType($reference->kind))->convertToDatabaseValue($reference->id, $platform);
            return true;
        } catch (ConversionException) {
            return false;
        }
    }

    private function one(Reference $reference): QueryBuilder
    {
        return $this->ids($reference->kind)
            ->where($this->idColumn($reference->kind) . ' = :id')
            ->setParameter('id', $reference->id, $this->idType($reference->kind));
    }

    private function ids(Kind $kind): QueryBuilder
    {
        return $this->entityManager->createQueryBuilder()
            ->select($this->idColumn($kind) . ' AS id')
            ->from($this->metadata($kind)->getName(), 'a');
    }

    private function idColumn(Kind $kind): string
    {
        return 'a.' . $this->metadata($kind)->getSingleIdentifierFieldName();
    }

    private function idType(Kind $kind): string
    {
        $metadata = $this->metadata($kind);
        return (string) $metadata->getTypeOfField($metadata->getSingleIdentifierFieldName());
    }

    /** @return ClassMetadata<object> */
    private function metadata(Kind $kind): ClassMetadata
    {
        return $this->entityManager->getClassMetadata($this->settings->entityClass($kind->value));
    }

    private static function text(BackedEnum|string|null $value): string
    {
        return (string) ($value instanceof BackedEnum ? $value->value : $value);
    }
}
