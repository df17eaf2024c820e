<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Gate;

use DateTimeImmutable;
use EdgeAuth\Dotkernel\Settings;
use Lcobucci\JWT\Encoding\JoseEncoder;
use Lcobucci\JWT\Signer\Hmac\Sha256;
use Lcobucci\JWT\Signer\Key\InMemory;
use Lcobucci\JWT\Token\Parser;
use Lcobucci\JWT\UnencryptedToken;
use Lcobucci\JWT\Validation\Constraint\SignedWith;
use Lcobucci\JWT\Validation\Validator;
use Psr\Http\Message\ServerRequestInterface;
use Throwable;

final class AssertionVerifier
{
    public const HEADER = 'X-Auth-Assertion';

    private const CLOCK_SKEW_SECONDS = 5;

    public function __construct(private readonly Settings $settings)
    {
    }

    /** @return array<string, mixed>|null The claims, if the Worker signed them for this request just now. */
    public function claimsOf(ServerRequestInterface $request): ?array
    {
        $claims = $this->signedClaims($request);
        // getUri() re-encodes some characters, and the Worker signed the target as it sent it.
        $target = $request->getServerParams()['REQUEST_URI'] ?? $request->getRequestTarget();
        $holds = isset($claims['exp'], $claims['htm'])
            && $claims['exp'] > new DateTimeImmutable('-' . self::CLOCK_SKEW_SECONDS . ' seconds')
            && $claims['htm'] === $request->getMethod()
            && self::namesTarget($claims, $target);
        return $holds ? $claims : null;
    }

    /** @param array<string, mixed> $claims */
    private static function namesTarget(array $claims, string $target): bool
    {
        if (isset($claims['htu'])) {
            return $claims['htu'] === $target;
        }
        return ($claims['htu_sha256'] ?? null) === (new JoseEncoder())->base64UrlEncode(hash('sha256', $target, true));
    }

    /** @return array<string, mixed> */
    private function signedClaims(ServerRequestInterface $request): array
    {
        $secrets = $this->settings->originSecrets();
        try {
            $token = (new Parser(new JoseEncoder()))->parse($request->getHeaderLine(self::HEADER));
        } catch (Throwable) {
            // The parser also throws TypeError, for a date claim that is not a number.
            return [];
        }
        foreach ($secrets as $secret) {
            $signed = new SignedWith(new Sha256(), InMemory::plainText($secret));
            if ($token instanceof UnencryptedToken && (new Validator())->validate($token, $signed)) {
                return $token->claims()->all();
            }
        }
        return [];
    }
}
