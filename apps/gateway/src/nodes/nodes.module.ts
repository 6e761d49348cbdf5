import { Module } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Fleet } from './fleet';
import { NodesController } from './nodes.controller';
import { StagingOnlyInterceptor } from './staging-only.interceptor';

@Module({
  controllers: [NodesController],
  providers: [Fleet, { provide: APP_INTERCEPTOR, useClass: StagingOnlyInterceptor }],
})
export class NodesModule {}
