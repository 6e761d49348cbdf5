import type { VNode } from 'preact';
import { get } from '../api/http';
import type { UserRecord } from '../api/records';
import { useResource } from '../resources/use-resource';
import { linkTo, currentLocation } from '../routing/location';
import { signOut } from '../session/session';
import { Button } from '../ui/controls';
import { Icon, Logo, type IconName } from '../ui/icon';
import { useStore } from '../ui/store';
import { switchTheme } from './theme';

const SECTIONS: [section: string, title: string, icon: IconName][] = [
  ['', 'Overview', 'overview'],
  ['requests', 'Requests', 'requests'],
  ['history', 'History', 'history'],
  ['applications', 'Applications', 'applications'],
  ['tools', 'Tools', 'tools'],
  ['api', 'API', 'api'],
];

export function Navigation(): VNode {
  const [current = ''] = useStore(currentLocation).path;
  const { data: user } = useResource(
    'user',
    ({ signal }) => get<UserRecord>('/arvados/v1/users/current', {}, { signal }),
    { fixed: true },
  );
  return (
    <header class="sidebar">
      <Logo />
      <nav aria-label="Pages">
        {SECTIONS.map(([section, title, icon]) => (
          <a key={section} href={linkTo([section])} aria-current={section === current ? 'page' : undefined}>
            <Icon name={icon} />
            {title}
          </a>
        ))}
      </nav>
      <div class="account">
        <p>
          <strong>{user?.username}</strong>
          {user?.is_admin && <span class="muted">Administrator</span>}
        </p>
        <Button icon="theme" variant="quiet" label="Switch between light and dark" onClick={switchTheme} />
        <Button icon="leave" variant="quiet" label="Sign out" onClick={() => signOut()} />
      </div>
    </header>
  );
}
