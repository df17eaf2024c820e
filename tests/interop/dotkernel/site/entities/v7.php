<?php

// Ids of the database's UUID type, and statuses as an enum that includes `deleted`.

declare(strict_types=1);

namespace Site;

use Doctrine\Common\Collections\Collection;
use Doctrine\ORM\Mapping as ORM;

enum Status: string
{
    case Active = 'active';
    case Pending = 'pending';
    case Inactive = 'inactive';
    case Deleted = 'deleted';
}

trait AccountFields
{
    #[ORM\Id, ORM\Column(type: 'guid')]
    public string $id;
    #[ORM\Column(length: 191, unique: true)]
    public string $identity;
    #[ORM\Column]
    public string $password;
    #[ORM\Column(enumType: Status::class)]
    public Status $status = Status::Active;
    #[ORM\Column]
    public string $firstName = '';
    #[ORM\ManyToMany(targetEntity: Role::class)]
    #[ORM\JoinColumn(name: 'user_id', referencedColumnName: 'id')]
    #[ORM\InverseJoinColumn(name: 'role', referencedColumnName: 'name')]
    public Collection $roles;

    public function set(string $field, mixed $value): void
    {
        $this->$field = $field === 'status' ? Status::from($value) : $value;
    }
}

#[ORM\Entity, ORM\Table(name: 'roles')]
class Role
{
    #[ORM\Id, ORM\Column(length: 30)]
    public string $name;
}

#[ORM\Entity, ORM\Table(name: 'users')]
class User
{
    use AccountFields;
}

#[ORM\Entity, ORM\Table(name: 'admins')]
class Admin
{
    use AccountFields;
}

class_alias(User::class, 'Core\User\Entity\User');
class_alias(Admin::class, 'Core\Admin\Entity\Admin');
