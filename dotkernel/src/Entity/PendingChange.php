<?php

declare(strict_types=1);

namespace EdgeAuth\Dotkernel\Entity;

use Doctrine\ORM\Mapping as ORM;

/**
 * Says that an account must be sent to the Worker. It holds nothing of the account, so whatever order
 * these rows are handled in, the Worker gets the newest state. Times are Unix seconds.
 */
#[ORM\Entity]
#[ORM\Table(name: 'edge_auth_outbox')]
#[ORM\Index(columns: ['retry_at'])]
#[ORM\Index(columns: ['account_id'])]
class PendingChange
{
    #[ORM\Id]
    #[ORM\Column(name: 'id', type: 'bigint')]
    #[ORM\GeneratedValue(strategy: 'IDENTITY')]
    protected int|string|null $id = null;

    /** Only a send that starts at or after this time settles the row. */
    #[ORM\Column(name: 'not_before', type: 'bigint')]
    protected int|string $notBefore = 0;

    #[ORM\Column(name: 'last_error', type: 'text', nullable: true)]
    protected ?string $lastError = null;

    public function __construct(
        #[ORM\Column(name: 'kind', type: 'string', length: 5)]
        protected string $kind,
        #[ORM\Column(name: 'account_id', type: 'string', length: 36)]
        protected string $accountId,
        #[ORM\Column(name: 'retry_at', type: 'bigint')]
        protected int|string $retryAt,
    ) {
    }
}
