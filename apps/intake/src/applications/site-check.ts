import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import type { Command, SiteWarning } from '@reprise/contracts';
import { Lookups } from '@reprise/decisions';
import {
  checkApplication,
  combineResources,
  componentField,
  memberNeedsOf,
  invalid,
  isRefusal,
  member,
  NO_RESOURCES,
  reservationOf,
  SYSTEM_USERNAME,
  whyUnplaceable,
  type ApplicationSpec,
  type Caller,
  type ComponentFile,
  type ComponentSpec,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { HostPolicy } from '@reprise/limits';
import { relativePath } from '@reprise/manifests';
import { Settings } from '@reprise/platform';
import { WorkLimits } from '../accounts/work-limits';
import { ImageResolver } from '../images/image-resolver';
import { ImageNotPresent } from '../images/reference-resolver';

/** Checks an application against what this site has and allows, and resolves its files to content. */
@Injectable()
export class SiteCheck {
  private readonly policy: HostPolicy;
  private readonly defaultImage: string | undefined;

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly contents: Contents,
    private readonly images: ImageResolver,
    private readonly workLimits: WorkLimits,
    settings: Settings,
  ) {
    this.policy = HostPolicy.from(settings);
    this.defaultImage = settings.optional('REPRISE_APP_DEFAULT_IMAGE');
  }

  async nameOf(user: string): Promise<string> {
    return (await this.journal.load('user', user))?.username ?? SYSTEM_USERNAME;
  }

  /**
   * The application as it is to be recorded. A missing image or executor is no reason to refuse, because
   * either may yet come.
   */
  async admit(
    command: Command,
    given: ApplicationSpec,
    owner = command.caller.user,
  ): Promise<ApplicationSpec> {
    const { spec, problems } = await this.resolve(command, given, owner);
    if (problems[0]) throw invalid(problems[0].field, problems[0].message);
    return spec;
  }

  /** Everything that would keep the application from running here today. This pulls no image. */
  async warnings(command: Command, given: ApplicationSpec): Promise<SiteWarning[]> {
    const { spec, problems: warnings } = await this.resolve(command, given, command.caller.user);
    const executors = await this.lookups.presentExecutors();
    const refusal = await this.workLimits.whyNotApplication({
      user: command.caller.user,
      spec,
      instances: [],
    });
    if (refusal) warnings.push({ field: refusal.field as string, message: refusal.reason });

    const lacks = new Map<string, string | undefined>();
    for (const { name, image } of spec.components) {
      if (image === null) continue;
      if (!lacks.has(image)) lacks.set(image, await this.whyNoImage(command.caller, image));
      const message = lacks.get(image);
      if (message) warnings.push({ field: `${componentField(name)}.image`, message });
    }
    const members = memberNeedsOf({ spec, instances: [] });
    const resources = members.reduce((most, each) => combineResources(most, each, Math.max), NO_RESOURCES);
    const group = {
      id: '',
      reserve: reservationOf({ spec, instances: [] }),
      elastic: false,
      oneHost: spec.oneHost,
    };
    const shape = { ...spec, resources, group };
    const message = whyUnplaceable(
      shape,
      executors.map(({ offer }) => offer),
      'it',
    );
    return message ? [...warnings, { field: 'resources', message }] : warnings;
  }

  private async resolve(
    { caller, position }: Command,
    given: ApplicationSpec,
    owner: string,
  ): Promise<{ spec: ApplicationSpec; problems: SiteWarning[] }> {
    const refusal = checkApplication(given);
    if (refusal) throw refusal;
    await this.journal.reach(position);
    const username = await this.nameOf(owner);
    const problems: SiteWarning[] = [];
    const components: ComponentSpec[] = [];
    for (const component of given.components) {
      const addProblem = (part: string, message: string | false | undefined): void => {
        if (message) problems.push({ field: `${componentField(component.name)}.${part}`, message });
      };
      const image = component.image ?? this.defaultImage ?? null;
      addProblem('image', image === null && 'it names no image, and REPRISE_APP_DEFAULT_IMAGE is not set');
      addProblem('privileged', component.privileged && this.policy.whyNotPrivileged(username));
      for (const volume of component.volumes) addProblem('volumes', this.policy.whyNotVolume(volume));

      const files = { ...component.files };
      for (const [target, file] of Object.entries(files)) {
        try {
          files[target] = await this.resolveFile(caller, file);
        } catch (error) {
          if (!isRefusal(error, 'not-found') && !isRefusal(error, 'invalid')) throw error;
          addProblem(member('files', target), error.reason);
        }
      }
      components.push({ ...component, image, files });
    }
    return { spec: { ...given, components }, problems };
  }

  private async resolveFile(caller: Caller, file: ComponentFile): Promise<ComponentFile> {
    if (file.kind !== 'collection' && file.kind !== 'archive') return file;
    const collection = await this.contents.resolve(caller, file.collection);
    const path = relativePath(file.path);
    const found = path === '' ? 'folder' : (await this.contents.tree(collection)).kindOf(path);
    if (!found || (file.kind === 'archive' && found !== 'file'))
      throw invalid('path', `the collection ${file.collection} has no file ${JSON.stringify(file.path)}`);
    return { kind: file.kind, collection, path };
  }

  /** A check pulls nothing. */
  private async whyNoImage(caller: Caller, reference: string): Promise<string | undefined> {
    try {
      await this.images.resolve(caller, reference, 'never');
      return undefined;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return error instanceof ImageNotPresent || error.code === 'unavailable'
        ? `no executor has the image ${JSON.stringify(reference)}, so it would have to be pulled`
        : error.reason;
    }
  }
}
