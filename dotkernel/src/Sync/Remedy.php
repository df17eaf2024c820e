<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Sync;

enum Remedy
{
    /** Send the site's state. */
    case Send;
    /** The same, but it deletes an account of which the site has no trace. */
    case DeleteExtra;
    /** Only a superuser of the Worker can mend it. */
    case ByHand;
}
