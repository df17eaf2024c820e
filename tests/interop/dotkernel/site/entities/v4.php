<?php

// Binary ids that must be time-based, statuses as text, and `isDeleted`.

declare(strict_types=1);

namespace Site;

use Doctrine\Common\Collections\Collection;
use Doctrine\DBAL\Platforms\AbstractPlatform;
use Doctrine\DBAL\Types\BinaryType;
use Doctrine\DBAL\Types\ConversionException;
use Doctrine\DBAL\Types\Type;
use Doctrine\ORM\Mapping as ORM;

final class OrderedTimeType extends BinaryType
{
    public function convertToDatabaseValue($value, AbstractPlatform $platform): string
    {
        [$low, $middle, $high, $clock, $node] = explode('-', $value);
        return $high[0] === '1' ? hex2bin("$high$middle$low$clock$node") : throw new ConversionException('Not v1.');
    }

    public function convertToPHPValue($value, AbstractPlatform $platform): ?string
    {
        return $value === null ? null : preg_replace('/(.{4})(.{4})(.{8})(.{4})/A', '$3-$2-$1-$4-', bin2hex($value));
    }
}
Type::addType('ordered_time', OrderedTimeType::class);

trait AccountFields
{
    #[ORM\Id, ORM\Column(type: 'ordered_time', length: 16)]
    public string $uuid;
    #[ORM\Column(length: 191, unique: true)]
    public string $identity;
    #[ORM\Column]
    public string $password;
    #[ORM\Column]
    public string $status = 'active';
    #[ORM\Column]
    public string $firstName = '';

    public function set(string $field, mixed $value): void
    {
        match (true) {
            $field === 'id' => $this->uuid = $value,
            $value === 'deleted' => $this->isDeleted = true,
            default => $this->$field = $value,
        };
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

    #[ORM\Column]
    public bool $isDeleted = false;
    #[ORM\ManyToMany(targetEntity: Role::class)]
    #[ORM\JoinColumn(name: 'userUuid', referencedColumnName: 'uuid')]
    #[ORM\InverseJoinColumn(name: 'role', referencedColumnName: 'name')]
    public Collection $roles;
}

#[ORM\Entity, ORM\Table(name: 'admins')]
class Admin
{
    use AccountFields;

    #[ORM\ManyToMany(targetEntity: Role::class)]
    #[ORM\JoinColumn(name: 'userUuid', referencedColumnName: 'uuid')]
    #[ORM\InverseJoinColumn(name: 'role', referencedColumnName: 'name')]
    public Collection $roles;
}

class_alias(User::class, 'Api\User\Entity\User');
class_alias(Admin::class, 'Api\Admin\Entity\Admin');
