<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Gate;

use Closure;
use Mezzio\Authentication\AuthenticationInterface;
use Mezzio\Authentication\UserInterface;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;

/** Answers Dotkernel's authentication middleware from the assertion. */
final class AssertedAuthentication implements AuthenticationInterface
{
    /** Dotkernel picks the table by these client names, whichever client the person signed in with. */
    private const CLIENT_OF_KIND = ['user' => 'frontend', 'admin' => 'admin'];

    /**
     * @param Closure(string, list<string>, array<string, mixed>): UserInterface $createIdentity
     * @param Closure(): AuthenticationInterface $createOwn Dotkernel's adapter, which needs its key files.
     */
    public function __construct(private readonly Closure $createIdentity, private readonly Closure $createOwn)
    {
    }

    public function authenticate(ServerRequestInterface $request): ?UserInterface
    {
        $claims = $request->getAttribute(GatewayMiddleware::CALLER);
        if ($claims === null) {
            return ($this->createOwn)()->authenticate($request);
        }
        $client = self::CLIENT_OF_KIND[$claims['kind'] ?? ''] ?? null;
        if ($client === null) {
            return null;
        }
        return ($this->createIdentity)($claims['sub'], $claims['roles'], [
            'oauth_user_id' => $claims['sub'],
            'oauth_client_id' => $client,
            'oauth_scopes' => $claims['scopes'],
        ]);
    }

    public function unauthorizedResponse(ServerRequestInterface $request): ResponseInterface
    {
        return ($this->createOwn)()->unauthorizedResponse($request);
    }
}
