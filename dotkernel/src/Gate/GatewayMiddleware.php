<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Gate;

use EdgeAuth\Dotkernel\Account\Accounts;
use EdgeAuth\Dotkernel\Account\Kind;
use EdgeAuth\Dotkernel\Settings;
use EdgeAuth\Dotkernel\Sync\ChangeRefused;
use EdgeAuth\Dotkernel\Sync\OutboxDispatcher;
use Psr\Http\Message\ResponseFactoryInterface;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Psr\Http\Message\UriInterface;
use Psr\Http\Server\MiddlewareInterface;
use Psr\Http\Server\RequestHandlerInterface;

/** Admits what came through the Worker. It belongs right after the error handler. */
final class GatewayMiddleware implements MiddlewareInterface
{
    /** The request attribute that holds the assertion's claims. */
    public const CALLER = 'edge_auth.caller';

    public function __construct(
        private readonly Settings $settings,
        private readonly AssertionVerifier $verifier,
        private readonly Accounts $accounts,
        private readonly OutboxDispatcher $dispatcher,
        private readonly ResponseFactoryInterface $responses,
    ) {
    }

    public function process(ServerRequestInterface $request, RequestHandlerInterface $handler): ResponseInterface
    {
        if (! $this->settings->enabled()) {
            return $handler->handle($request);
        }
        if (! $request->hasHeader(AssertionVerifier::HEADER) && $this->settings->allowsDirect()) {
            return $this->serve($request, $handler);
        }
        $claims = $this->verifier->claimsOf($request);
        if ($claims === null) {
            return $this->refusal(403, 'Requests must come through the gateway.');
        }
        if (! $this->isSameAccount($claims)) {
            return $this->refusal(403, 'The token is for an account that this site does not have.');
        }
        $request = $request->withAttribute(self::CALLER, $claims)->withUri($this->publicUri($request->getUri()));
        return $this->serve($request, $handler);
    }

    private function serve(ServerRequestInterface $request, RequestHandlerInterface $handler): ResponseInterface
    {
        try {
            $response = $handler->handle($request);
        } catch (ChangeRefused $refused) {
            return $this->refusal($refused->getCode(), $refused->getMessage());
        }
        $this->dispatcher->afterRequest();
        return $response;
    }

    /**
     * Dotkernel finds the caller by identity, which may have passed to someone else since the sign-in.
     *
     * @param array<string, mixed> $claims
     */
    private function isSameAccount(array $claims): bool
    {
        $kind = Kind::tryFrom($claims['kind'] ?? '');
        if ($kind === null) {
            return true;
        }
        $holder = $this->accounts->holderOf($kind, $claims['sub'] ?? '');
        return $holder !== null && $holder->id === ($claims['uid'] ?? null);
    }

    /** Links are built from this. It comes from the settings, as the assertion does not cover X-Forwarded-Host. */
    private function publicUri(UriInterface $uri): UriInterface
    {
        $public = parse_url($this->settings->url());
        return $uri->withScheme($public['scheme'])->withHost($public['host'])->withPort($public['port'] ?? null);
    }

    private function refusal(int $status, string $message): ResponseInterface
    {
        $response = $this->responses->createResponse($status)->withHeader('Content-Type', 'application/json');
        $response->getBody()->write(json_encode(['error' => ['messages' => [$message]]], JSON_THROW_ON_ERROR));
        return $response;
    }
}
