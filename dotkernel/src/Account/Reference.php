<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Account;

use Stringable;

/** Names an account on both sides, whether or not it still exists. */
final class Reference implements Stringable
{
    public readonly string $id;

    public function __construct(public readonly Kind $kind, string|Stringable $id)
    {
        $this->id = strtolower((string) $id);
    }

    public function __toString(): string
    {
        return "{$this->kind->value} $this->id";
    }
}
