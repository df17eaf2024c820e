<?php

// A small site with the parts of Dotkernel that the package touches. Debian has no Mezzio.

declare(strict_types=1);

use Doctrine\DBAL\DriverManager;
use Doctrine\ORM\Configuration;
use Doctrine\ORM\EntityManager;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Event\LoadClassMetadataEventArgs;
use Doctrine\ORM\Mapping\Driver\AttributeDriver;
use Doctrine\Persistence\Mapping\Driver\MappingDriverChain;
use EdgeAuth\Dotkernel\ConfigProvider;
use Nyholm\Psr7\Factory\Psr17Factory;
use Psr\Container\ContainerInterface;
use Psr\Http\Message\ResponseFactoryInterface;

$site = json_decode(getenv('SITE'), true);

set_error_handler(function (int $level, string $message, string $file, int $line): bool {
    if ($level & (E_DEPRECATED | E_USER_DEPRECATED) && ! str_contains($file, '/dotkernel/')) {
        return true;
    }
    return error_reporting() & $level ? throw new ErrorException($message, 0, $level, $file, $line) : true;
});

spl_autoload_register(function (string $class) use ($site): void {
    $path = strtr($class, '\\', '/') . '.php';
    // Doctrine asks for classes of its older versions, and must not get them.
    $folders = str_starts_with($path, 'Doctrine/') ? [$site['libraries'][0]] : $site['libraries'];
    $files = array_map(fn (string $folder): string => "$folder/$path", $folders);
    $files[] = str_replace('EdgeAuth/Dotkernel', __DIR__ . '/../../../../dotkernel/src', "/$path");
    foreach (array_filter($files, is_file(...)) as $file) {
        require_once $file;
        return;
    }
});
require 'Nyholm/Psr7/autoload.php';
require 'Symfony/Component/Console/autoload.php';
require __DIR__ . '/../../origins/psr15_interfaces.php';
require __DIR__ . '/mezzio.php';
require __DIR__ . "/entities/{$site['version']}.php";
require __DIR__ . '/steps.php';

final class Container implements ContainerInterface
{
    private array $services = [];

    public function __construct(private array $factories, private array $delegators)
    {
    }

    public function has(string $id): bool
    {
        return isset($this->factories[$id]);
    }

    public function get(string $id): mixed
    {
        $factory = $this->factories[$id];
        $create = fn () => (is_string($factory) ? new $factory() : $factory)($this, $id);
        foreach ($this->delegators[$id] ?? [] as $delegator) {
            $create = fn () => (new $delegator())($this, $id, $create);
        }
        return $this->services[$id] ??= $create();
    }
}

final class TablePrefix
{
    public function loadClassMetadata(LoadClassMetadataEventArgs $event): void
    {
        $metadata = $event->getClassMetadata();
        $metadata->setPrimaryTable(['name' => 'shop_' . $metadata->getTableName()]);
    }
}

$config = (new ConfigProvider())() + ['edge_auth' => $site['settings']];

$createEntityManager = function () use ($site, $config): EntityManager {
    $drivers = new MappingDriverChain();
    $drivers->setDefaultDriver(new AttributeDriver([__DIR__ . '/entities']));
    foreach ($config['doctrine']['driver']['orm_default']['drivers'] as $namespace => $name) {
        ['class' => $class, 'paths' => $paths] = $config['doctrine']['driver'][$name];
        $drivers->addDriver(new $class($paths), $namespace);
    }
    $orm = new Configuration();
    $orm->setMetadataDriverImpl($drivers);
    $orm->setProxyDir(sys_get_temp_dir());
    $orm->setProxyNamespace('Proxies');
    return new EntityManager(DriverManager::getConnection($site['database']), $orm);
};

return new Container($config['dependencies']['factories'] + [
    'config' => fn () => $config,
    'doctrine.entity_manager.orm_default' => $createEntityManager,
    EntityManagerInterface::class => fn (Container $services) => $services->get('doctrine.entity_manager.orm_default'),
    ResponseFactoryInterface::class => fn () => new Psr17Factory(),
    'Mezzio\Authentication\UserInterface' => fn () => fn (...$parts) => new Identity(...$parts),
    'Mezzio\Authentication\OAuth2\OAuth2Adapter' => fn () => new OwnAdapter(),
    'Mezzio\Application' => function (Container $services) use ($site): bool {
        if ($site['version'] === 'v7') {
            $events = $services->get(EntityManagerInterface::class)->getEventManager();
            $events->addEventListener('loadClassMetadata', new TablePrefix());
        }
        return true;
    },
], $config['dependencies']['delegators']);
