<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Worker;

use RuntimeException;

/** There was no usable answer, so the call may or may not have had its effect. */
final class Unreachable extends RuntimeException
{
}
