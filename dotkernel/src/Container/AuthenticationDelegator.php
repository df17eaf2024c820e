<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Container;

use EdgeAuth\Dotkernel\Gate\AssertedAuthentication;
use Mezzio\Authentication\AuthenticationInterface;
use Mezzio\Authentication\UserInterface;
use Psr\Container\ContainerInterface;

final class AuthenticationDelegator
{
    /** @param callable(): AuthenticationInterface $create */
    public function __invoke(ContainerInterface $container, string $name, callable $create): AuthenticationInterface
    {
        return new AssertedAuthentication($container->get(UserInterface::class)(...), $create(...));
    }
}
