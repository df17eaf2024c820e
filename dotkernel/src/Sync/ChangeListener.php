<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use Closure;
use Doctrine\Common\EventSubscriber;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Events;
use Doctrine\Persistence\Event\LifecycleEventArgs;
use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Account\Reference;
use EdgeAuth\Dotkernel\Entity\PendingChange;
use EdgeAuth\Dotkernel\Worker\Refused;
use EdgeAuth\Dotkernel\Worker\Unreachable;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;
use Generator;

/** Queues each changed account in the transaction of its change, and has it sent once that is over. */
final class ChangeListener implements EventSubscriber
{
    /** @var array<string, Reference> */
    private array $inFlush = [];
    /** @var list<PendingChange> */
    private array $rowsInFlush = [];

    /** @param Closure(): OutboxDispatcher $dispatcher */
    public function __construct(
        private readonly EntityManagerInterface $entityManager,
        private readonly Accounts $accounts,
        private readonly Outbox $outbox,
        private readonly Closure $dispatcher,
        private readonly WorkerAccounts $worker,
    ) {
    }

    /** @return list<string> */
    public function getSubscribedEvents(): array
    {
        return [Events::onFlush, Events::postUpdate, Events::postFlush];
    }

    public function onFlush(): void
    {
        $this->inFlush = [];
        $work = $this->entityManager->getUnitOfWork();
        foreach ($this->changedEntities() as $entity) {
            $reference = $this->accounts->referenceOf($entity);
            if ($reference !== null && ! isset($this->inFlush["$reference"])) {
                $this->refuseIfUnusable($work->getEntityChangeSet($entity)['identity'][1] ?? '');
                if (! $work->isScheduledForInsert($entity)) {
                    $this->refuseIfSuperuser($reference);
                }
                $this->inFlush["$reference"] = $reference;
            }
        }
        $this->rowsInFlush = array_map($this->outbox->addToFlush(...), array_values($this->inFlush));
    }

    /** A `preUpdate` callback can change fields after `onFlush` has looked. */
    public function postUpdate(LifecycleEventArgs $event): void
    {
        $reference = $this->accounts->referenceOf($event->getObject());
        if ($reference !== null && ! isset($this->inFlush["$reference"]) && $this->affectsSignIn($event->getObject())) {
            $this->refuseIfSuperuser($reference);
            $this->outbox->add($reference);
            $this->inFlush["$reference"] = $reference;
        }
    }

    public function postFlush(): void
    {
        array_map($this->entityManager->detach(...), $this->rowsInFlush);
        $flushed = $this->inFlush;
        $this->inFlush = $this->rowsInFlush = [];
        if ($flushed !== []) {
            ($this->dispatcher)()->dispatch($flushed);
        }
    }

    /** @return Generator<object|null> */
    private function changedEntities(): Generator
    {
        $work = $this->entityManager->getUnitOfWork();
        yield from $work->getScheduledEntityDeletions();
        yield from array_filter($work->getScheduledEntityUpdates(), $this->affectsSignIn(...));
        foreach ([...$work->getScheduledCollectionUpdates(), ...$work->getScheduledCollectionDeletions()] as $items) {
            if ($items->getMapping()['fieldName'] === Accounts::ROLES) {
                yield $items->getOwner();
            }
        }
        yield from $work->getScheduledEntityInsertions();
    }

    private function affectsSignIn(object $entity): bool
    {
        $changed = array_keys($this->entityManager->getUnitOfWork()->getEntityChangeSet($entity));
        return array_intersect($changed, Accounts::FIELDS) !== [];
    }

    /** Anyone can register, and such an account would wait in the outbox for ever. */
    private function refuseIfUnusable(string $newIdentity): void
    {
        if (preg_match('/\p{Cc}/u', trim($newIdentity, " \t\n\r")) === 1) {
            throw new ChangeRefused('An identity must not contain control characters.', 400);
        }
    }

    /** The Worker would refuse such a change for ever, and the old password would go on working. */
    private function refuseIfSuperuser(Reference $reference): void
    {
        try {
            $held = $reference->kind === Kind::Admin ? $this->worker->find($reference) : null;
        } catch (Refused | Unreachable $failure) {
            error_log("edge-auth: $reference was not changed. {$failure->getMessage()}");
            throw new ChangeRefused('The gateway cannot be asked about this admin, so nothing was changed.', 503);
        }
        if (WorkerAccounts::isSuperuser($held)) {
            throw new ChangeRefused(
                'This admin is a superuser of the gateway, whose identity, password, status and roles the site '
                . 'cannot change. Change them at the gateway, or take that role away there first.',
                409,
            );
        }
    }
}
