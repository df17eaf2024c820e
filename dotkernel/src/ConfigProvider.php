<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel;

use Doctrine\ORM\Mapping\Driver\AttributeDriver;
use EdgeAuth\Dotkernel\Command\CompareCommand;
use EdgeAuth\Dotkernel\Command\InstallCommand;
use EdgeAuth\Dotkernel\Command\SendCommand;
use EdgeAuth\Dotkernel\Container\AuthenticationDelegator;
use EdgeAuth\Dotkernel\Container\ListenerDelegator;
use EdgeAuth\Dotkernel\Container\ServiceFactory;

/** Uses delegators and replaces nothing, so its place among the site's providers does not matter. */
final class ConfigProvider
{
    /** @return array<string, mixed> */
    public function __invoke(): array
    {
        return [
            'dependencies' => [
                'factories' => array_fill_keys(ServiceFactory::SERVICES, ServiceFactory::class),
                'delegators' => [
                    'doctrine.entity_manager.orm_default' => [ListenerDelegator::class],
                    'Mezzio\Authentication\OAuth2\OAuth2Adapter' => [AuthenticationDelegator::class],
                ],
            ],
            'doctrine' => [
                'driver' => [
                    'orm_default' => ['drivers' => [__NAMESPACE__ . '\Entity' => 'EdgeAuthEntities']],
                    'EdgeAuthEntities' => ['class' => AttributeDriver::class, 'paths' => [__DIR__ . '/Entity']],
                ],
            ],
            'dot_cli' => [
                'commands' => [
                    InstallCommand::NAME => InstallCommand::class,
                    SendCommand::NAME => SendCommand::class,
                    CompareCommand::NAME => CompareCommand::class,
                ],
            ],
        ];
    }
}
