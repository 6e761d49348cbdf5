import { isIP, isIPv4, isIPv6 } from 'node:net';
import { SettingError, type Settings } from '@reprise/platform';

/** The addresses and ranges whose `X-Forwarded-For` is believed. */
export function trustedProxies(settings: Settings): string[] {
  const proxies = settings.list('REPRISE_TRUSTED_PROXIES');
  for (const proxy of proxies) {
    const [, address = '', bits = '1'] = /^([^/%]+)(?:\/([1-9]\d*))?$/.exec(proxy) ?? [];
    if (!isIP(address) || Number(bits) > (isIPv4(address) ? 32 : 128))
      throw new SettingError(
        `REPRISE_TRUSTED_PROXIES must list addresses or ranges, such as 10.0.0.0/8, but has "${proxy}".`,
      );
  }
  return proxies;
}

/**
 * What a client's calls are counted under: an IPv4 address, or the /64 of an IPv6 address, because one host can use
 * all of that. Some proxies add a port. All that is no address shares one key.
 */
export function addressKey(given = ''): string {
  const address =
    /^(?:\[(.+)\]|([\d.]+))(?::\d+)?$/.exec(given)?.slice(1).join('') ?? given.replace(/%.*/, '');
  if (isIPv4(address)) return address;
  if (!isIPv6(address) || !URL.canParse(`http://[${address}]`)) return 'unknown';
  const groups = groupsOf(address);
  const isMappedIPv4 = groups.slice(0, 6).join(':') === '0:0:0:0:0:ffff';
  if (!isMappedIPv4) return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 0xff])
    .join('.');
}

/** A URL has one spelling for each address: lower-case groups with no leading zeros, and at most one `::`. */
function groupsOf(address: string): string[] {
  const [head = [], tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((part) => part.split(':').filter(Boolean));
  return [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
}
