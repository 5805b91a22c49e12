import { Option, type Command } from 'commander';
import { readSettings, SETTINGS, type Setting, type SettingName, type Settings } from '../node/settings.js';

const ALL = Object.keys(SETTINGS) as SettingName[];

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, '-$&').toLowerCase()}`;
}

export function variableOf(name: string): string {
  return `BLOBFARM_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** Gives a command the flags of these settings, or of all. */
export function withSettings(command: Command, names: readonly SettingName[] = ALL): Command {
  for (const name of names) {
    const { kind, help, fallback }: Setting<unknown> = SETTINGS[name];
    const option = kind.placeholder
      ? new Option(
          `${flagOf(name)} <${kind.placeholder}>`,
          fallback ? `${help} (default: ${fallback})` : help,
        ).argParser((text: string, earlier: string[] | undefined) => [...(earlier ?? []), text])
      : new Option(flagOf(name), help);
    command.addOption(option);
  }
  return command;
}

/** A flag wins over its variable. An empty variable counts as unset, as compose files and shells leave them. */
export function settingsOf(command: Command, names: readonly SettingName[] = ALL): Settings {
  const flags = command.opts<Partial<Record<SettingName, string[] | true>>>();
  const variable = (name: SettingName): string | undefined =>
    names.includes(name) && !flags[name] ? process.env[variableOf(name)] : undefined;
  return readSettings(
    (name) => [flags[name] ?? (variable(name) || [])].flat().map(String),
    (name) => (variable(name) ? `${variableOf(name)} (${flagOf(name)})` : flagOf(name)),
  );
}
