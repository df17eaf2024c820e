<?php

// Runs one of the package's commands, or with `steps`, the steps on stdin.

declare(strict_types=1);

use Doctrine\ORM\EntityManagerInterface;
use Symfony\Component\Console\Application;
use Symfony\Component\Console\CommandLoader\ContainerCommandLoader;

$container = require __DIR__ . '/bootstrap.php';

if ($argv[1] === 'steps') {
    $container->get('Mezzio\Application');
    (new Steps($container->get(EntityManagerInterface::class)))->run(json_decode(stream_get_contents(STDIN), true));
} else {
    $console = new Application();
    $console->setCommandLoader(new ContainerCommandLoader($container, $container->get('config')['dot_cli']['commands']));
    $console->run();
}
