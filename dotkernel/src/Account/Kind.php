<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Account;

enum Kind: string
{
    case User = 'user';
    case Admin = 'admin';
}
