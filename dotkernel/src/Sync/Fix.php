<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

enum Fix
{
    /** Send the site's state. */
    case Send;
    /** The same, but it deletes an account of which the site has no trace. */
    case DeleteExtra;
    /** Only a superuser of the Worker can fix it. */
    case Manual;
}
