import { Option, type Command } from 'commander';
import type { Log } from '../blob/log.js';
import { nearMissOf } from '../blob/near-miss.js';
import { readSettings, SETTINGS, type Setting, type SettingName, type Settings } from '../node/settings.js';

const ALL = Object.keys(SETTINGS) as SettingName[];

/** Kubernetes describes a Service named `blobfarm` to every pod in variables such as BLOBFARM_PORT=tcp://10.0.0.1:8080. */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\/[\d.a-f:[\]]+:\d+$/;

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
    names.includes(name) && !flags[name] && !isServiceLink(name) ? process.env[variableOf(name)] : undefined;
  return readSettings(
    (name) => [flags[name] ?? (variable(name) || [])].flat().map(String),
    (name) => (variable(name) ? `${variableOf(name)} (${flagOf(name)})` : flagOf(name)),
  );
}

/** Says which variables look as if they were meant as settings, and are not taken. */
export function logIgnoredVariables(log: Log): void {
  for (const variable of ALL.filter(isServiceLink).map(variableOf))
    log.warn(
      { variable },
      'This variable is ignored, because Kubernetes has set it to the address of a Service.',
    );
  for (const variable of Object.keys(process.env)) {
    if (!/^blobfarm_/i.test(variable) || ALL.some((name) => variableOf(name) === variable)) continue;
    const meant = nearMissOf(variable.replace(/^blobfarm_/i, ''), ALL);
    if (meant) log.warn({ variable }, `This variable is ignored. Did you mean ${variableOf(meant)}?`);
  }
}

function isServiceLink(name: SettingName): boolean {
  return /port$/i.test(name) && SERVICE_LINK.test(process.env[variableOf(name)] ?? '');
}
