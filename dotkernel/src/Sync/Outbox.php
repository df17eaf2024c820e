<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use Doctrine\DBAL\Connection;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Tools\SchemaTool;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Account\Reference;
use EdgeAuth\Dotkernel\Entity\PendingChange;
use Generator;

/** The table of accounts that the Worker has yet to hear of. */
final class Outbox
{
    private const RETRY_SECONDS = 15;
    private const RETRY_REFUSED_SECONDS = 300;
    /** A call that got no answer is taken to have arrived by then, or never. */
    private const REPEAT_SECONDS = 120;
    private const PAGE_ROWS = 500;
    private const OF_ACCOUNT = 'kind = ? AND account_id = ?';

    private readonly Connection $database;

    public function __construct(private readonly EntityManagerInterface $entityManager)
    {
        $this->database = $entityManager->getConnection();
    }

    /** False if the table was there. */
    public function install(): bool
    {
        if ($this->database->createSchemaManager()->tablesExist([$this->table()])) {
            return false;
        }
        $metadata = $this->entityManager->getClassMetadata(PendingChange::class);
        (new SchemaTool($this->entityManager))->createSchema([$metadata]);
        return true;
    }

    /** Whether a change made now could still be rolled back. */
    public function inTransaction(): bool
    {
        return $this->database->isTransactionActive();
    }

    /** For `onFlush`: the row is written by that flush, in its transaction. */
    public function addToFlush(Reference $reference): PendingChange
    {
        $change = new PendingChange($reference->kind->value, $reference->id, time() + self::RETRY_SECONDS);
        $this->entityManager->persist($change);
        $metadata = $this->entityManager->getClassMetadata(PendingChange::class);
        $this->entityManager->getUnitOfWork()->computeChangeSet($metadata, $change);
        return $change;
    }

    public function add(Reference $reference): void
    {
        $this->insert($reference, 0, time() + self::RETRY_SECONDS);
    }

    /** Asks for one more send, late enough to undo a call that is about to start and arrives out of turn. */
    public function addRepeat(Reference $reference): int
    {
        $due = time() + self::REPEAT_SECONDS;
        $this->insert($reference, $due, $due);
        return (int) $this->database->lastInsertId();
    }

    /** One late send serves for all calls before it, so an outage does not grow the table. */
    public function dropRepeatsBefore(Reference $reference, int $repeat): void
    {
        $this->database->executeStatement(
            "DELETE FROM {$this->table()} WHERE " . self::OF_ACCOUNT . ' AND not_before > ? AND id < ?',
            [$reference->kind->value, $reference->id, time(), $repeat],
        );
    }

    /** @return list<int> The rows that a send starting now settles. */
    public function rowsOf(Reference $reference): array
    {
        return array_map(intval(...), $this->database->fetchFirstColumn(
            "SELECT id FROM {$this->table()} WHERE " . self::OF_ACCOUNT . ' AND not_before <= ?',
            [$reference->kind->value, $reference->id, time()],
        ));
    }

    /** @param list<int> $rows */
    public function remove(array $rows): void
    {
        foreach ($rows as $row) {
            $this->database->delete($this->table(), ['id' => $row]);
        }
    }

    public function postpone(Reference $reference, string $error, bool $refused): void
    {
        $retryAt = time() + ($refused ? self::RETRY_REFUSED_SECONDS : self::RETRY_SECONDS);
        foreach ($this->rowsOf($reference) as $row) {
            $this->database->update($this->table(), ['retry_at' => $retryAt, 'last_error' => $error], ['id' => $row]);
        }
    }

    /**
     * Takes each row before giving it, so that parallel requests do not all wait on one account.
     *
     * @return Generator<Reference>
     */
    public function claimOverdue(int $limit): Generator
    {
        $sql = "SELECT * FROM {$this->table()} WHERE retry_at <= ? ORDER BY retry_at LIMIT $limit";
        foreach ($this->database->fetchAllAssociative($sql, [time()]) as $row) {
            $unclaimed = ['id' => $row['id'], 'retry_at' => $row['retry_at']];
            if ($this->database->update($this->table(), ['retry_at' => time() + self::RETRY_SECONDS], $unclaimed)) {
                yield self::referenceIn($row);
            }
        }
    }

    /** @return Generator<Reference> Every account that waits, overdue or not. */
    public function waiting(): Generator
    {
        $sql = "SELECT DISTINCT account_id, kind FROM {$this->table()} WHERE not_before <= ?"
            . ' AND (account_id, kind) > (?, ?) ORDER BY account_id, kind LIMIT ' . self::PAGE_ROWS;
        $last = ['', ''];
        while ($rows = $this->database->fetchAllAssociative($sql, [time(), ...$last])) {
            yield from array_map(self::referenceIn(...), $rows);
            $last = array_values(end($rows));
        }
    }

    private function insert(Reference $reference, int $notBefore, int $retryAt): void
    {
        $this->database->insert($this->table(), [
            'kind' => $reference->kind->value,
            'account_id' => $reference->id,
            'not_before' => $notBefore,
            'retry_at' => $retryAt,
        ]);
    }

    /** @param array<string, mixed> $row */
    private static function referenceIn(array $row): Reference
    {
        return new Reference(Kind::from($row['kind']), $row['account_id']);
    }

    /** From the mapping, since v7 can put a prefix on it. */
    private function table(): string
    {
        return $this->entityManager->getClassMetadata(PendingChange::class)->getTableName();
    }
}
