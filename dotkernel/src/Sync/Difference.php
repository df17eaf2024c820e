<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

use EdgeAuth\Dotkernel\Account\Reference;

final class Difference
{
    public function __construct(
        public readonly Reference $reference,
        public readonly string $identity,
        public readonly string $description,
        public readonly Fix $fix,
    ) {
    }
}
