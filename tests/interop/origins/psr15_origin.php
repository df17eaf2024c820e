<?php

// A front controller behind the PHP example. Answers every request with its caller.

declare(strict_types=1);

use App\Middleware\EdgeAuthMiddleware;
use Nyholm\Psr7\Factory\Psr17Factory;
use Nyholm\Psr7\Response;
use Nyholm\Psr7\ServerRequest;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Psr\Http\Server\RequestHandlerInterface;

// Debian's autoloader for lcobucci/jwt only works from /usr/share/php.
spl_autoload_register(function (string $class): void {
    $file = getenv('EDGE_AUTH_PHP_LIBRARIES') . '/' . strtr($class, '\\', '/') . '.php';
    if (is_file($file)) {
        require $file;
    }
});
require 'Nyholm/Psr7/autoload.php';
require __DIR__ . '/psr15_interfaces.php';
require __DIR__ . '/../../../examples/php/EdgeAuthMiddleware.php';

$handler = new class implements RequestHandlerInterface {
    public function handle(ServerRequestInterface $request): ResponseInterface
    {
        $headers = array_filter(['cache-control' => $request->getHeaderLine('X-Answer-Cache-Control')]);
        return new Response(200, $headers, json_encode($request->getAttribute(EdgeAuthMiddleware::CALLER)));
    }
};
$uri = 'http://localhost' . $_SERVER['REQUEST_URI'];
$request = new ServerRequest($_SERVER['REQUEST_METHOD'], $uri, getallheaders(), null, '1.1', $_SERVER);
$middleware = new EdgeAuthMiddleware(json_decode(getenv('ORIGIN_SECRETS')), new Psr17Factory());
$response = $middleware->process($request, $handler);

http_response_code($response->getStatusCode());
header('Content-Type: application/json');
foreach ($response->getHeader('Cache-Control') as $value) {
    header("Cache-Control: $value", false);
}
echo $response->getBody();
