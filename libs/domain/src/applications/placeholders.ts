const mark = (name: string): string => `@reprise.${name}@`;

/**
 * Stand-ins for what is known only once an application, or one instance of it, exists. Neither they nor
 * their values hold a character that XML, a properties file or quoted JSON or YAML would have to escape,
 * so a front door can put them into a value first and format the file afterwards.
 */
export const Placeholders = {
  /** The application's UUID. */
  application: mark('application'),
  /** The application's number. */
  number: mark('number'),
  /** The name of the application's user. */
  user: mark('user'),
  /** The instance's name, such as `web-0`. */
  instance: mark('instance'),
  /** The instance's index, from 0. */
  index: mark('index'),
  /** The UUID of the request behind this run of the instance. */
  request: mark('request'),
  /** In a port's URL only: the `host:port` at which it is published. */
  address: mark('address'),
  /** The IP address of an instance of a dependency. One that is not running gives its host name. */
  ipOf: (component: string, index: number): string => mark(`ip.${component}.${index}`),
  /** The host name of any instance. */
  hostOf: (component: string, index: number): string => mark(`host.${component}.${index}`),
} as const;

/** `valueOf` gets the parts of a placeholder's name, such as `['ip', 'web', '0']`. Unknown ones stay. */
export function fillPlaceholders(template: string, valueOf: (name: string[]) => string | undefined): string {
  return template.replace(
    /@reprise\.([a-z]+(?:\.[\w-]+\.\d+)?)@/g,
    (whole, name: string) => valueOf(name.split('.')) ?? whole,
  );
}
