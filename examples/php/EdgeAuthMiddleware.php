<?php

declare(strict_types=1);

namespace App\Middleware;

use DateTimeImmutable;
use InvalidArgumentException;
use Lcobucci\JWT\Encoding\JoseEncoder;
use Lcobucci\JWT\Signer\Hmac\Sha256;
use Lcobucci\JWT\Signer\Key\InMemory;
use Lcobucci\JWT\Token\Parser;
use Lcobucci\JWT\Validation\Constraint\SignedWith;
use Lcobucci\JWT\Validation\Validator;
use Psr\Http\Message\ResponseFactoryInterface;
use Psr\Http\Message\ResponseInterface;
use Psr\Http\Message\ServerRequestInterface;
use Psr\Http\Server\MiddlewareInterface;
use Psr\Http\Server\RequestHandlerInterface;
use Throwable;

/**
 * Admits only requests that came through edge-auth: sets the CALLER attribute, or answers 403.
 *
 * Needs: composer require lcobucci/jwt
 */
final class EdgeAuthMiddleware implements MiddlewareInterface
{
    public const CALLER = 'edge_auth.caller';

    private const CLOCK_SKEW_SECONDS = 5;
    private const REFUSAL = '{"error":{"messages":["Requests must come through the gateway."]}}';

    /** @param list<string> $secrets Two while ORIGIN_SECRET is being rotated. */
    public function __construct(
        #[\SensitiveParameter] private readonly array $secrets,
        private readonly ResponseFactoryInterface $responses,
    ) {
        if ($secrets === [] || min(array_map('strlen', $secrets)) < 32) {
            throw new InvalidArgumentException('EdgeAuthMiddleware needs at least one secret, each of 32 bytes or more');
        }
    }

    public function process(ServerRequestInterface $request, RequestHandlerInterface $handler): ResponseInterface
    {
        $claims = $this->verifiedClaims($request->getHeaderLine('X-Auth-Assertion'));
        // getUri() re-encodes some characters, and the Worker signed the target as it sent it.
        $target = $request->getServerParams()['REQUEST_URI'] ?? $request->getRequestTarget();
        if (
            ! isset($claims['exp'], $claims['htm'])
            || $claims['exp'] <= new DateTimeImmutable('-' . self::CLOCK_SKEW_SECONDS . ' seconds')
            || $claims['htm'] !== $request->getMethod()
            || ! self::isFor($claims, $target)
        ) {
            $response = $this->responses->createResponse(403)->withHeader('Content-Type', 'application/json');
            $response->getBody()->write(self::REFUSAL);
        } else {
            $response = $handler->handle($request->withAttribute(self::CALLER, $claims));
        }
        // Keeps one caller's answer out of shared caches, unless the app sets the header.
        return $response->hasHeader('Cache-Control') ? $response : $response->withHeader('Cache-Control', 'private');
    }

    /** With COMPACT_ASSERTION, a long target is signed as its hash. */
    private static function isFor(array $claims, string $target): bool
    {
        if (array_key_exists('htu', $claims)) {
            return $claims['htu'] === $target;
        }
        return ($claims['htu_sha256'] ?? null) === (new JoseEncoder())->base64UrlEncode(hash('sha256', $target, true));
    }

    private function verifiedClaims(string $assertion): ?array
    {
        try {
            $token = (new Parser(new JoseEncoder()))->parse($assertion);
        } catch (Throwable) {
            // The parser also throws TypeError, for a date claim that is not a number.
            return null;
        }
        foreach ($this->secrets as $secret) {
            if ((new Validator())->validate($token, new SignedWith(new Sha256(), InMemory::plainText($secret)))) {
                return $token->claims()->all();
            }
        }
        return null;
    }
}
