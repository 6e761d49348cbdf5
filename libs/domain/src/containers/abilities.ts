import type { RunSpec } from './run-spec';

/**
 * The members of a `RunSpec` that an older executor would ignore, under the API's names. Its result would then be
 * reused as if it had obeyed them, so an executor gets such a container only if its offer lists the ability.
 * `pull_policy` concerns no container: intake asks only such an executor to pull an image anew.
 */
export const ABILITIES = ['entrypoint', 'secret_environment', 'registry_login', 'pull_policy'] as const;

export type Ability = (typeof ABILITIES)[number];

export function abilitiesFor({ entrypoint, secretEnvironment, image }: RunSpec): Ability[] {
  const needs: Partial<Record<Ability, unknown>> = {
    entrypoint,
    secret_environment: secretEnvironment,
    registry_login: image.login,
  };
  return ABILITIES.filter((ability) => needs[ability] !== undefined);
}

export const hasAbilities = (offer: { abilities?: string[] }, needed: Ability[] = []): boolean =>
  needed.every((ability) => offer.abilities?.includes(ability));
