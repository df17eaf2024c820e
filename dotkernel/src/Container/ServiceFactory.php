<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Container;

use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Command\CompareCommand;
use EdgeAuth\Dotkernel\Command\InstallCommand;
use EdgeAuth\Dotkernel\Command\SendCommand;
use EdgeAuth\Dotkernel\Command\WorkerCommand;
use EdgeAuth\Dotkernel\Gate\AssertionVerifier;
use EdgeAuth\Dotkernel\Gate\GatewayMiddleware;
use EdgeAuth\Dotkernel\Settings;
use EdgeAuth\Dotkernel\Sync\Comparison;
use EdgeAuth\Dotkernel\Sync\Outbox;
use EdgeAuth\Dotkernel\Sync\OutboxDispatcher;
use EdgeAuth\Dotkernel\Sync\Sender;
use EdgeAuth\Dotkernel\Worker\Connection;
use EdgeAuth\Dotkernel\Worker\WorkerAccounts;
use Psr\Container\ContainerInterface;
use ReflectionMethod;

/** Builds each service from the types of its constructor. */
final class ServiceFactory
{
    public const SERVICES = [
        Accounts::class,
        AssertionVerifier::class,
        CompareCommand::class,
        Comparison::class,
        Connection::class,
        OutboxDispatcher::class,
        GatewayMiddleware::class,
        InstallCommand::class,
        Outbox::class,
        SendCommand::class,
        Sender::class,
        Settings::class,
        WorkerAccounts::class,
    ];

    private const APPLICATION = 'Mezzio\Application';

    /** @param class-string $class */
    public function __invoke(ContainerInterface $container, string $class): object
    {
        if ($class === Settings::class) {
            return new Settings($container->get('config')['edge_auth'] ?? []);
        }
        if (is_subclass_of($class, WorkerCommand::class) && $container->has(self::APPLICATION)) {
            // v7 puts its prefix on the tables only once the application is built.
            $container->get(self::APPLICATION);
        }
        $arguments = [];
        foreach ((new ReflectionMethod($class, '__construct'))->getParameters() as $parameter) {
            $arguments[] = $container->get((string) $parameter->getType());
        }
        return new $class(...$arguments);
    }
}
