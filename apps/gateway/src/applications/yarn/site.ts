import { messageOf, SettingError, type Settings } from '@reprise/platform';
import { mapOf, orJsonText, parse } from '@reprise/schema';
import { DEFAULT_YARN_SITE, resourceProfile, type Profile, type YarnSite } from '@reprise/yarn';

const profiles = orJsonText(mapOf(resourceProfile));

function profilesIn(settings: Settings): Record<string, Profile> {
  try {
    return parse(profiles, settings.optional('REPRISE_YARN_PROFILES') ?? {}, 'REPRISE_YARN_PROFILES');
  } catch (error) {
    throw new SettingError(messageOf(error));
  }
}

export function yarnSite(settings: Settings): YarnSite {
  const domain = settings.optional('REPRISE_YARN_DOMAIN') ?? DEFAULT_YARN_SITE.domain;
  if (!/^[a-z0-9-]+(\.[a-z0-9-]+)*$/.test(domain))
    throw new SettingError(`REPRISE_YARN_DOMAIN must be a domain name in lower case, but is "${domain}".`);
  return {
    domain,
    profiles: { ...DEFAULT_YARN_SITE.profiles, ...profilesIn(settings) },
    fileSystem: settings.optional('REPRISE_YARN_FS_URI'),
    zookeeper: settings.optional('REPRISE_YARN_ZK_QUORUM'),
  };
}
