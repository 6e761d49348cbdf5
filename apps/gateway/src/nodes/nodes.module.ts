import { Module } from '@nestjs/common';
import { Fleet } from './fleet';
import { NodesController } from './nodes.controller';

@Module({ controllers: [NodesController], providers: [Fleet] })
export class NodesModule {}
