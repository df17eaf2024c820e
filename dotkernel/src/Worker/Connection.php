<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Worker;

use CurlHandle;
use EdgeAuth\Dotkernel\Settings;
use SensitiveParameter;

/** Calls the Worker's management API as the site's machine client. */
final class Connection
{
    private ?CurlHandle $curl = null;
    private ?string $token = null;

    public function __construct(private readonly Settings $settings)
    {
    }

    /**
     * @param array<string, mixed>|null $body
     * @return array<string, mixed>
     * @throws Refused|Unreachable
     */
    public function call(string $method, string $path, #[SensitiveParameter] ?array $body = null): array
    {
        $tokenIsOld = $this->token !== null;
        $this->token ??= $this->signIn();
        [$status, $answer] = $this->exchange($method, "/security/admin/$path", $body);
        if ($status >= 200 && $status < 300) {
            return $answer;
        }
        if (in_array($status, [401, 403], true)) {
            // An expired token gets 403 under COMPAT.
            $this->token = null;
            if ($tokenIsOld) {
                return $this->call($method, $path, $body);
            }
        }
        $message = $answer['error']['messages'][0] ?? null;
        if (is_string($message) && $status >= 400 && $status < 500 && ! in_array($status, [401, 429], true)) {
            throw new Refused("The Worker answered $status: $message", $status);
        }
        throw new Unreachable("The Worker answered $status.");
    }

    /** @throws Unreachable */
    public function serves(string $path): bool
    {
        [$status, $answer] = $this->exchange('GET', '/security/openapi.json', null);
        return $status === 200 ? isset($answer['paths'][$path]) : throw new Unreachable("The Worker answered $status.");
    }

    private function signIn(): string
    {
        $grant = ['grant_type' => 'client_credentials'] + $this->settings->credentials();
        [$status, $answer] = $this->exchange('POST', '/oauth/token', $grant);
        if (is_string($answer['access_token'] ?? null)) {
            return $answer['access_token'];
        }
        $advice = $status < 500 ? ' Check url, client_id and client_secret, and that the client may get tokens.' : '';
        throw new Unreachable("The Worker answered $status to the site's sign-in.$advice");
    }

    /**
     * @param array<string, mixed>|null $body
     * @return array{int, array<string, mixed>}
     */
    private function exchange(string $method, string $path, #[SensitiveParameter] ?array $body): array
    {
        $url = $this->settings->url();
        // One handle keeps the connection open between calls.
        $this->curl ??= curl_init();
        curl_reset($this->curl);
        $headers = $this->token === null ? [] : ["Authorization: Bearer $this->token"];
        if ($body !== null) {
            $headers[] = 'Content-Type: application/json';
            curl_setopt($this->curl, CURLOPT_POSTFIELDS, json_encode($body, JSON_INVALID_UTF8_SUBSTITUTE));
        }
        curl_setopt_array($this->curl, [
            CURLOPT_URL => $url . $path,
            CURLOPT_CUSTOMREQUEST => $method,
            CURLOPT_HTTPHEADER => $headers,
            CURLOPT_USERAGENT => 'edge-auth-dotkernel',
            CURLOPT_RETURNTRANSFER => true,
            CURLOPT_NOSIGNAL => true,
            CURLOPT_TIMEOUT_MS => (int) ($this->settings->timeoutSeconds() * 1000),
        ]);
        $text = curl_exec($this->curl);
        if (! is_string($text)) {
            throw new Unreachable("$url did not answer: " . curl_error($this->curl));
        }
        $status = curl_getinfo($this->curl, CURLINFO_RESPONSE_CODE);
        $answer = $status === 204 ? [] : json_decode($text, true);
        return is_array($answer) ? [$status, $answer] : throw new Unreachable("$url answered $status without JSON.");
    }
}
