<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use RuntimeException;

/** Stops a flush before it writes anything. The message is for the caller, and the code is an HTTP status. */
final class ChangeRefused extends RuntimeException
{
}
