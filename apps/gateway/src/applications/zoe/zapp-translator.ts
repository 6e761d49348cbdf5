import { Injectable } from '@nestjs/common';
import { SettingError, Settings } from '@reprise/platform';
import { DEFAULT_ZOE_SITE, translateZapp, type ZoeSite } from '@reprise/zapp';
import type { Translation } from '../common/application-service';

/** Translates ZApps with the operator's settings. */
@Injectable()
export class ZappTranslator {
  readonly site: ZoeSite;

  constructor(settings: Settings) {
    const deployment = settings.optional('REPRISE_ZOE_DEPLOYMENT') ?? DEFAULT_ZOE_SITE.deployment;
    if (!/^[a-z0-9-]{1,12}$/i.test(deployment))
      throw new SettingError(
        `REPRISE_ZOE_DEPLOYMENT must be up to 12 letters, digits or hyphens, but is "${deployment}".`,
      );
    this.site = {
      deployment,
      cores: settings.number('REPRISE_ZOE_DEFAULT_CORES', DEFAULT_ZOE_SITE.cores, 0.01),
      memory: settings.bytes('REPRISE_ZOE_DEFAULT_MEMORY', DEFAULT_ZOE_SITE.memory),
      autorestart: settings.choice('REPRISE_ZOE_DISABLE_AUTORESTART', 'false', 'true') === 'false',
    };
  }

  translate(document: unknown, name?: string): Translation {
    return translateZapp(document, this.site, name);
  }
}
