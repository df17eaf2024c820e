<?php

declare(strict_types=1);

namespace Mezzio\Authentication {
    use Psr\Http\Message\ResponseInterface;
    use Psr\Http\Message\ServerRequestInterface;

    interface UserInterface
    {
    }

    interface AuthenticationInterface
    {
        public function authenticate(ServerRequestInterface $request): ?UserInterface;

        public function unauthorizedResponse(ServerRequestInterface $request): ResponseInterface;
    }
}

namespace {
    use Mezzio\Authentication\AuthenticationInterface;
    use Mezzio\Authentication\UserInterface;
    use Nyholm\Psr7\Response;
    use Psr\Http\Message\ResponseInterface;
    use Psr\Http\Message\ServerRequestInterface;

    final class Identity implements UserInterface
    {
        public function __construct(public string $identity, public array $roles = [], public array $details = [])
        {
        }
    }

    /** The site's authentication from before the move. */
    final class OwnAdapter implements AuthenticationInterface
    {
        public function authenticate(ServerRequestInterface $request): ?UserInterface
        {
            return $request->hasHeader('X-Own-Token') ? new Identity('by its own token') : null;
        }

        public function unauthorizedResponse(ServerRequestInterface $request): ResponseInterface
        {
            return new Response(401);
        }
    }
}
