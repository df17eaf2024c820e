<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel;

use InvalidArgumentException;
use SensitiveParameter;

/** The `edge_auth` key of the site's configuration. Errors name a setting and never quote it. */
final class Settings
{
    private const NAMES = [
        'enabled', 'url', 'client_id', 'client_secret', 'origin_secrets', 'allow_direct', 'timeout', 'entities',
    ];
    private const MIN_SECRET_BYTES = 32;
    private const MAX_TIMEOUT_SECONDS = 30;

    /** @param array<mixed> $values */
    public function __construct(#[SensitiveParameter] private readonly array $values)
    {
        foreach (array_diff(array_keys($values), self::NAMES) as $name) {
            throw self::invalid((string) $name, 'is unknown. The settings are ' . implode(', ', self::NAMES));
        }
    }

    public function enabled(): bool
    {
        return $this->flag('enabled', true);
    }

    public function allowsDirect(): bool
    {
        return $this->flag('allow_direct', false);
    }

    /** Scheme, host and port of the Worker. Hashes travel there, so http is for loopback only. */
    public function url(): string
    {
        $url = rtrim($this->text('url'), '/');
        if (! preg_match('~^(https://[a-z0-9.-]+|http://(localhost|127\.0\.0\.1|\[::1]))(:\d{1,5})?$~iD', $url)) {
            throw self::invalid('url', 'needs https and a host alone, such as https://api.example.com');
        }
        return $url;
    }

    /** @return array{client_id: string, client_secret: string} */
    public function credentials(): array
    {
        return ['client_id' => $this->text('client_id'), 'client_secret' => $this->text('client_secret')];
    }

    /** @return non-empty-list<non-empty-string> */
    public function originSecrets(): array
    {
        $secrets = $this->values['origin_secrets'] ?? null;
        $usable = static fn (mixed $secret): bool => is_string($secret) && strlen($secret) >= self::MIN_SECRET_BYTES;
        if (! is_array($secrets) || $secrets === [] || array_filter($secrets, $usable) !== $secrets) {
            throw self::invalid('origin_secrets', "needs a list with the Worker's ORIGIN_SECRET, of 32 bytes or more");
        }
        return array_values($secrets);
    }

    public function timeoutSeconds(): float
    {
        $seconds = $this->values['timeout'] ?? 5;
        if (! is_numeric($seconds) || $seconds < 0.1 || $seconds > self::MAX_TIMEOUT_SECONDS) {
            throw self::invalid('timeout', 'needs 0.1 to ' . self::MAX_TIMEOUT_SECONDS . ' seconds');
        }
        return (float) $seconds;
    }

    /**
     * @param 'user'|'admin' $kind
     * @return class-string
     */
    public function entityClass(string $kind): string
    {
        $name = ucfirst($kind);
        // v6 moved the entities from Api to Core.
        $stock = ["Core\\$name\\Entity\\$name", "Api\\$name\\Entity\\$name"];
        foreach ((array) ($this->values['entities'][$kind] ?? $stock) as $class) {
            if (is_string($class) && class_exists($class)) {
                return $class;
            }
        }
        throw self::invalid("entities.$kind", "needs the class of the site's $kind entity");
    }

    private function text(string $name): string
    {
        $text = $this->values[$name] ?? null;
        return is_string($text) && $text !== '' ? $text : throw self::invalid($name, 'is missing');
    }

    private function flag(string $name, bool $default): bool
    {
        $flag = $this->values[$name] ?? $default;
        return is_bool($flag) ? $flag : throw self::invalid($name, 'needs true or false');
    }

    private static function invalid(string $name, string $problem): InvalidArgumentException
    {
        return new InvalidArgumentException("The setting edge_auth.$name $problem.");
    }
}
