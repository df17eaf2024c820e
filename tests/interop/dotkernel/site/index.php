<?php

// Runs the steps in the body, and answers with the caller and the URI that a handler sees.

declare(strict_types=1);

use Doctrine\ORM\EntityManagerInterface;
use EdgeAuth\Dotkernel\Gate\GatewayMiddleware;
use Nyholm\Psr7\Response;
use Nyholm\Psr7\ServerRequest;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Psr\Http\Server\RequestHandlerInterface;

// The Worker needs this server's address before it has one of its own.
putenv('SITE=' . file_get_contents(getenv('SITE_FILE')));
$container = require __DIR__ . '/bootstrap.php';
$container->get('Mezzio\Application');

$handler = new class ($container) implements RequestHandlerInterface {
    public function __construct(private Container $container)
    {
    }

    public function handle(ServerRequestInterface $request): ResponseInterface
    {
        $caller = $this->container->get('Mezzio\Authentication\OAuth2\OAuth2Adapter')->authenticate($request);
        $steps = json_decode(file_get_contents('php://input') ?: '[]', true);
        (new Steps($this->container->get(EntityManagerInterface::class)))->run($steps);
        return new Response(200, [], json_encode(['caller' => $caller, 'uri' => (string) $request->getUri()]));
    }
};
$uri = "http://{$_SERVER['HTTP_HOST']}{$_SERVER['REQUEST_URI']}";
$request = new ServerRequest($_SERVER['REQUEST_METHOD'], $uri, getallheaders(), null, '1.1', $_SERVER);
$response = $container->get(GatewayMiddleware::class)->process($request, $handler);

http_response_code($response->getStatusCode());
header('Content-Type: application/json');
echo $response->getBody();
