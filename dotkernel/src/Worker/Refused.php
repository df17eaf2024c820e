<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Worker;

use RuntimeException;

/** The Worker answered and changed nothing. The code is the HTTP status. */
final class Refused extends RuntimeException
{
    public const INVALID = 400;
    public const NOT_FOUND = 404;
    public const CONFLICT = 409;
}
