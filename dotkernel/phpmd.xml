<?xml version="1.0"?>
<ruleset name="edge-auth">
    <rule ref="rulesets/unusedcode.xml">
        <!-- The container decides a delegator's parameters. -->
        <exclude name="UnusedFormalParameter"/>
    </rule>
    <rule ref="rulesets/codesize.xml">
        <exclude name="TooManyPublicMethods"/>
    </rule>
    <rule ref="rulesets/design.xml">
        <!-- It counts enums and exceptions as dependencies. -->
        <exclude name="CouplingBetweenObjects"/>
    </rule>
    <rule ref="rulesets/cleancode.xml/UndefinedVariable"/>
    <rule ref="rulesets/cleancode.xml/DuplicatedArrayKey"/>
    <rule ref="rulesets/cleancode.xml/MissingImport"/>
    <rule ref="rulesets/cleancode.xml/ErrorControlOperator"/>
</ruleset>
