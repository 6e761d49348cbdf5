import { Module, type DynamicModule } from '@nestjs/common';
import { Bus, startMicroservice } from '@reprise/bus';
import { Background, Logger, Settings, Teardown, type Running } from '@reprise/platform';
import { Engine } from './engine/engine';
import { Concierge } from './hosting/concierge';
import { HostAccess } from './hosting/host-access';
import { Networks } from './hosting/networks';
import { Site } from './site/site';
import { Images } from './images/images';
import { ImagesController } from './images/images.controller';
import { Foreman } from './jobs/foreman';
import { JobsController } from './jobs/jobs.controller';
import { Workshop } from './jobs/workshop';
import { InputCache } from './mounts/input-cache';
import { Stager } from './mounts/stager';
import { Reach } from './reach/reach';
import { ToolsController } from './tools/tools.controller';

@Module({
  controllers: [ImagesController, JobsController, ToolsController],
  providers: [Images, InputCache, Stager, Reach, Networks, HostAccess, Concierge, Workshop, Foreman],
})
class ExecutorModule {}

/** On one Docker host: stages mounts, runs, and collects logs and output. It has no way to MongoDB. */
export async function start({
  settings,
  bus,
  log: rootLog,
}: {
  settings: Settings;
  bus: Bus;
  log: Logger;
}): Promise<Running> {
  const teardown = new Teardown();
  try {
    const engine = await Engine.connect(settings);
    const site = teardown.add(await Site.open(settings, engine));
    const log = rootLog.child({ service: 'executor', executor: site.uuid });
    const background = new Background(log);
    const parts = [settings, bus, log, background, engine, site];
    const module: DynamicModule = {
      module: ExecutorModule,
      providers: parts.map((useValue) => ({ provide: useValue.constructor, useValue })),
    };

    const app = teardown.add(
      await startMicroservice({ name: 'executor', module, bus, log, addressee: site.uuid }),
    );
    await teardown.add(app.get(Foreman)).start();
    return teardown;
  } catch (error) {
    await teardown.stop();
    throw error;
  }
}
