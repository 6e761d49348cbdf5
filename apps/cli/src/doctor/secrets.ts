import type { Environment } from '@reprise/platform';

const HIDDEN = '***';
/** Hiding anything shorter would garble ordinary words. */
const SHORTEST = 4;

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The passwords in URLs, whatever characters they have: before the `@`, and in options. */
function passwordsIn(urls: string): string[] {
  const credentials = /^(?:[\w+]+:\/\/)?(.*)@/s.exec(urls)?.[1] ?? '';
  const options = Array.from(urls.matchAll(/(?:password|token)\w*[=:]([^&,]+)/gi), ([, value = '']) => value);
  return [credentials.slice(credentials.indexOf(':') + 1), ...options];
}

/** Gives a function that takes the settings' secrets out of a text, since a library's error may quote them. */
export function secretHider(env: Environment): (text: string) => string {
  const secrets = Object.entries(env)
    .flatMap(([name, value = '']) => {
      if (/^(REPRISE|ARVADOS|AWS)_\w*(TOKEN|SECRET_KEY|SECRET_ACCESS_KEY|PASSWORD)$/.test(name))
        return [value.trim(), value.trim().split('/').at(-1) ?? ''];
      return /^(REPRISE_\w*(URL|ENDPOINT)|DOCKER_HOST)$/.test(name) ? passwordsIn(value) : [];
    })
    .flatMap((secret) => [secret, decoded(secret)])
    .filter((secret) => secret.length >= SHORTEST)
    .sort((a, b) => b.length - a.length);
  return (text) =>
    secrets
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(/(\w:\/\/)[^\s/]*:[^\s/]*@/g, `$1${HIDDEN}@`);
}
