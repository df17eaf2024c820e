<?php

declare(strict_types=1);

use Doctrine\Common\Collections\ArrayCollection;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Tools\SchemaTool;
use Site\Admin;
use Site\Role;
use Site\User;

/** What a handler might do. A test gives a list such as `[["save", "user", {...}], ["flush"]]`. */
final class Steps
{
    private const CLASSES = ['user' => User::class, 'admin' => Admin::class];

    public function __construct(private EntityManagerInterface $entities)
    {
    }

    public function run(array $steps): void
    {
        foreach ($steps as $step) {
            $name = array_shift($step);
            [method_exists($this, $name) ? $this : $this->entities, $name](...$step);
        }
    }

    private function createTables(string ...$roles): void
    {
        $mappings = array_map($this->entities->getClassMetadata(...), [User::class, Admin::class, Role::class]);
        (new SchemaTool($this->entities))->createSchema($mappings);
        foreach ($roles as $name) {
            $role = new Role();
            $role->name = $name;
            $this->entities->persist($role);
        }
        $this->entities->flush();
    }

    private function save(string $kind, array $fields): void
    {
        $account = $this->entities->find(self::CLASSES[$kind], $fields['id']) ?? new (self::CLASSES[$kind])();
        foreach ($fields as $field => $value) {
            $account->set($field, match ($field) {
                'password' => password_hash($value, PASSWORD_BCRYPT, ['cost' => 4]),
                'roles' => new ArrayCollection(array_map($this->role(...), $value)),
                default => $value,
            });
        }
        $this->entities->persist($account);
    }

    private function addRole(string $kind, string $id, string $role): void
    {
        $this->entities->find(self::CLASSES[$kind], $id)->roles->add($this->role($role));
    }

    private function erase(string $kind, string $id): void
    {
        $this->entities->remove($this->entities->find(self::CLASSES[$kind], $id));
    }

    private function role(string $name): Role
    {
        return $this->entities->find(Role::class, $name);
    }
}
