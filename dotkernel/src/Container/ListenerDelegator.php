<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Container;

use Doctrine\ORM\EntityManagerInterface;
use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Settings;
use EdgeAuth\Dotkernel\Sync\ChangeListener;
use EdgeAuth\Dotkernel\Sync\Outbox;
use EdgeAuth\Dotkernel\Sync\OutboxDispatcher;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;
use Psr\Container\ContainerInterface;

/** Attaches the listener wherever the entity manager is used: in requests, commands and scripts. */
final class ListenerDelegator
{
    /** @param callable(): EntityManagerInterface $create */
    public function __invoke(ContainerInterface $container, string $name, callable $create): EntityManagerInterface
    {
        $entityManager = $create();
        $settings = $container->get(Settings::class);
        if ($settings->enabled()) {
            // The container cannot give these yet: they need the entity manager that it is building.
            $accounts = new Accounts($entityManager, $settings);
            $outbox = new Outbox($entityManager);
            $dispatcher = static fn (): OutboxDispatcher => $container->get(OutboxDispatcher::class);
            $worker = $container->get(WorkerAccounts::class);
            $listener = new ChangeListener($entityManager, $accounts, $outbox, $dispatcher, $worker);
            $entityManager->getEventManager()->addEventSubscriber($listener);
        }
        return $entityManager;
    }
}
